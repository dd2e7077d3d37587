# Parameters of mavlink_bridge, at their defaults. docs/autopilot.md lists them all.
/**/mavlink_bridge:
  ros__parameters:
    url: udpin:127.0.0.1:14540  # or a serial device: /dev/ttyAMA0,921600
    imu_rate_hz: 50.0
    report: true
    excitation:
      enabled: false  # true lets the companion change the aircraft's altitude
      leave_mission: false  # PX4 only: true lets it switch from Mission to Hold and back
      climb_m: 20.0
      floor_m: 40.0
      ceiling_m: 120.0
