"""Rogers-Castro migration age schedules, fitted with Stan."""
