"""Files: codecs, metadata, finding inputs, and the options for writing. Pixels are arrays here."""
