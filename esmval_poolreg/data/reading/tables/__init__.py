"""Tables as people save them: of maxima, daily values, locations and GMST."""
