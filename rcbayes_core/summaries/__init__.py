"""What follows from a fit's draws: rates for any ages, indices, and a total spread over age."""
