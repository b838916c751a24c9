"""False alarms: how often noise alone reaches a value."""
