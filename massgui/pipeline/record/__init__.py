"""From the lines of a .stm file to accumulations."""
