"""One survey file, analysed with the methods that studies use."""
