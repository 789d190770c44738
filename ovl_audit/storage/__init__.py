"""Files on disk or in a bucket, which are written whole or not at all and hold no pickle."""
