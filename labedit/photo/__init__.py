"""The Photo: to and from Lab, files, arrays and Pillow images."""
