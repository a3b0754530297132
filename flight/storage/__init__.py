"""What outlives a reboot, and where it lies in the non-volatile memory."""
