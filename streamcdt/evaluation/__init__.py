"""What `streamcdt evaluate` measures and draws. The command is the public interface; these modules are not."""
