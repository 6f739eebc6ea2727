"""Plans under uncertain inputs."""
