"""The services. Each declares itself in one `Service`, and `engine` lists them."""
