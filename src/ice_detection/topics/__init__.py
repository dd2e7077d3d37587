"""ROS messages to samples and back, without ROS: the messages of rclpy and of rosbags both work."""
