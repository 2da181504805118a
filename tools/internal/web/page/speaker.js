// The PC speaker: a square wave that follows the guest's clock a little late, so that notes keep their lengths.
const DELAY = 0.06; // seconds
const MAX_DELAY = 0.3;
const VOLUME = 0.06;
const HIGHEST = 20000; // hertz

export class Speaker {
  #audio = null; // until a guest makes a sound
  #wave;
  #gate;
  #level; // for a guest that moves the speaker itself
  #volume;
  #offset = -Infinity; // from the guest's clock to the audio's
  #audible = true;
  #powered = true;

  constructor() {
    // A browser plays nothing before the user has touched the page.
    for (const type of ["keydown", "pointerup"]) addEventListener(type, () => this.#audio?.resume(), true);
  }

  setAudible(audible) {
    this.#audible = audible;
    this.#setVolume();
  }

  setPowered(powered) {
    this.#powered = powered;
    this.#setVolume();
  }

  play({ at, hertz, high }) {
    const sounds = hertz > 0 && hertz < HIGHEST;
    if (!this.#audio && (sounds || high)) this.#open();
    if (!this.#audio) return;
    const now = this.#audio.currentTime;
    if (at + this.#offset < now || at + this.#offset > now + MAX_DELAY) {
      this.#offset = now + DELAY - at;
      for (const value of [this.#wave.frequency, this.#gate.gain, this.#level.offset]) value.cancelScheduledValues(now + DELAY);
    }
    const time = at + this.#offset;
    if (sounds) this.#wave.frequency.setValueAtTime(hertz, time);
    this.#gate.gain.setValueAtTime(sounds ? 1 : 0, time);
    this.#level.offset.setValueAtTime(high ? 2 : 0, time);
  }

  #open() {
    const audio = new AudioContext();
    this.#audio = audio;
    this.#wave = new OscillatorNode(audio, { type: "square" });
    this.#gate = new GainNode(audio, { gain: 0 });
    this.#level = new ConstantSourceNode(audio, { offset: 0 });
    this.#volume = new GainNode(audio, { gain: 0 });
    this.#wave.connect(this.#gate).connect(this.#volume);
    this.#level.connect(new BiquadFilterNode(audio, { type: "highpass", frequency: 20 })).connect(this.#volume);
    this.#volume.connect(audio.destination);
    this.#wave.start();
    this.#level.start();
    this.#setVolume();
  }

  // A guest that stops has its last sounds played out first.
  #setVolume() {
    if (!this.#audio) return;
    const now = this.#audio.currentTime;
    this.#volume.gain.cancelScheduledValues(now);
    this.#volume.gain.setValueAtTime(this.#audible && this.#powered ? VOLUME : 0, this.#powered ? now : now + DELAY);
  }
}
