"""The guest in a depth map: segmentation, silhouette and stance."""
