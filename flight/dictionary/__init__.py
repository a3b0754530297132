"""Every parameter, telemetry field and event, each declared once."""
