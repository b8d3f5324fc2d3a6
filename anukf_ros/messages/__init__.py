"""ROS messages to records and back, by duck typing, so that the node and bags share the rules."""
