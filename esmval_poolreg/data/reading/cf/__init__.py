"""The CF conventions: dates, their bounds, and layouts of stations and forecasts."""
