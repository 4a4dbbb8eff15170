// A peer connection that brings the server's datagrams to the worker by UDP. Only the page's thread may make one.

export class WebRtcLink {
  /** A browser without encoded transforms would keep the packets to itself. */
  static isSupported = "RTCPeerConnection" in globalThis && "RTCRtpScriptTransform" in globalThis;

  // The server is ICE-lite and has given its own address, so no STUN server is needed.
  #connection = new RTCPeerConnection({ iceServers: [] });

  /**
   * @param {Worker} worker
   * @param {number} link The number of the WebSocket that this belongs to.
   */
  constructor(worker, link) {
    this.link = link;
    const { receiver } = this.#connection.addTransceiver("audio", { direction: "recvonly" });
    receiver.transform = new RTCRtpScriptTransform(worker, { link });
  }

  /** The server learns the browser's addresses from its checks, so the offer need not wait for candidates. */
  async offer() {
    const offer = await this.#connection.createOffer();
    await this.#connection.setLocalDescription(offer);
    return offer.sdp ?? "";
  }

  /** @param {string} sdp */
  accept(sdp) {
    return this.#connection.setRemoteDescription({ type: "answer", sdp });
  }

  close() {
    this.#connection.close();
  }
}
