// The guests in the scene, kept in step with the server's list.

import { Guest } from "./guest.js";

export class Company {
  #wanted = new Map(); // id -> { key, loading }
  #shown = new Map(); // id -> Guest

  constructor(scene, listener, onChange) {
    Object.assign(this, { scene, listener, onChange });
  }

  get(id) {
    return this.#shown.get(id);
  }

  [Symbol.iterator]() {
    return this.#shown.values();
  }

  match(entries) {
    for (const [id, { loading }] of this.#wanted) {
      if (entries.some((entry) => entry.id === id)) continue;
      loading.abort();
      this.#wanted.delete(id);
      this.#replace(id, null);
    }
    for (const entry of entries) {
      if (this.#wanted.get(entry.id)?.key !== entry.key) this.#load(entry);
    }
  }

  update(seconds) {
    const speaker = [...this].find((guest) => guest.speaking);
    for (const guest of this) guest.update(seconds, speaker);
  }

  /** A refitted avatar stays until its successor is ready. */
  async #load(entry) {
    this.#wanted.get(entry.id)?.loading.abort();
    const loading = new AbortController();
    const wish = { key: entry.key, loading };
    this.#wanted.set(entry.id, wish);
    try {
      const guest = await Guest.load(entry, this.listener, loading.signal);
      if (loading.signal.aborted) guest.dispose();
      else this.#replace(entry.id, guest);
    } catch (error) {
      wish.key = null; // so that it is tried again with the next list
      if (!loading.signal.aborted) console.warn(error);
    }
  }

  #replace(id, guest) {
    this.#shown.get(id)?.dispose();
    this.#shown.delete(id);
    if (guest) {
      this.#shown.set(id, guest);
      this.scene.add(guest.root);
    }
    this.onChange();
  }
}
