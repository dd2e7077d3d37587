"""The checks of the ailerons and the rudder."""
