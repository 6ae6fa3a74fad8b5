"""What `import fadestat` gives. The wheel ships the folder `fadestat` here as a package of its own."""
