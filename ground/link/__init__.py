"""The ground half of the CCSDS space link."""
