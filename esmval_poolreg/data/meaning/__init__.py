"""What a variable is: its quantity, units, accumulation and missing values."""
