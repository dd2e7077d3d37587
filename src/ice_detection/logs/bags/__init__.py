"""ROS 1 and ROS 2 bags.

rosbags decodes the messages. Its readers need a whole index, which a power loss leaves out, so the containers are
walked here from the front.
"""
