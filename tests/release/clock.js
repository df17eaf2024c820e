/** The clock of one probed instance, in Unix seconds. It runs on from where it was set. */
export class Clock {
  #probe;
  #offset = 0;

  constructor({ probe }) {
    this.#probe = probe;
  }

  now() {
    return Math.floor(Date.now() / 1000 + this.#offset);
  }

  async advance(seconds) {
    this.#offset += seconds;
    await this.#probe.advanceClock(seconds);
  }

  async set(time) {
    await this.advance(time - this.now());
  }
}
