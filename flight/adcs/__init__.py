"""Library apps for attitude determination and control (ADCS). `apps.py` lists them."""
