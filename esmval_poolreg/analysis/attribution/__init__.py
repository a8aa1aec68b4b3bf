"""From a region to the event's changed odds in each dataset, and their synthesis."""
