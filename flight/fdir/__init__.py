"""Fault detection, isolation and recovery (FDIR): what the monitors have found."""
