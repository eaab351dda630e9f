// A WebSocket that comes back by itself.

const RETRY_MS = [250, 3000];

/**
 * Hands each JSON message to `onMessage`, and calls `onLost` whenever a connection or an attempt
 * ends. A link that is silent for `silenceMs` counts as lost: Wi-Fi drops without a word.
 * Returns `send`, which drops its message while there is no connection.
 */
export function keepConnected(path, { onMessage, onLost = () => {}, silenceMs = 8000 }) {
  const url = new URL(path, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  let [wait] = RETRY_MS;
  let socket, watchdog;

  function connect() {
    socket = new WebSocket(url);
    socket.onclose = lose;
    socket.onmessage = ({ data }) => {
      [wait] = RETRY_MS;
      expectMore();
      onMessage(JSON.parse(data));
    };
    expectMore();
  }

  function expectMore() {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, silenceMs);
  }

  function lose() {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    setTimeout(connect, wait);
    wait = Math.min(2 * wait, RETRY_MS[1]);
    onLost();
  }

  connect();
  return (message) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message));
}
