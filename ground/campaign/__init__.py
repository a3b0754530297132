"""Fly a campaign, keep each run as it ends, and sum them up."""
