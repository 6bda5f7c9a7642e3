// The server's source is checked here too, for its routes' types, and the DOM's types hide what Bun adds to a stream.
interface ReadableStream {
  text(): Promise<string>;
}
