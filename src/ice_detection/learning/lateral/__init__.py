"""Roll and yaw: where the ailerons and the rudder show."""
