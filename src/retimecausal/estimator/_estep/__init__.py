"""The E-step: the unknown states given the readings, exactly or by sampling."""
