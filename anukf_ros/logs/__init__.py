"""Log folders, rosbags and Snapir tracks, all behind one `Log` interface."""
