"""Logic that erases by measurement, of any size. Start reading at `trace.py`."""
