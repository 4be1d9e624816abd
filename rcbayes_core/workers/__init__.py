"""Where long computations run: the app's warm processes, which report progress and can be stopped, and a batch's."""
