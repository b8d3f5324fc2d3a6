"""The storage formats of ROS bags.

rosbags decodes the messages. The containers are read here, because its readers refuse a file
that has no index, which is what a power loss leaves.
"""
