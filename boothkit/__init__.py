"""What every other package stands on: errors, arrays, files and photographs."""
