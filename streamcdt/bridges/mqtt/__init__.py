"""An MQTT broker: samples in, and events out. Only `session` needs aiomqtt."""
