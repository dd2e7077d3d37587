"""What a replay or a calibration found, as text, JSON, CSV and a self-contained HTML page."""
