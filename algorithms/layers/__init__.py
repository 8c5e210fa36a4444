"""What readers and writers both stand on: a run and its parameters, input layers, their values and their geometry."""
