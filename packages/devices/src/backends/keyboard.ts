import { defineInterface } from '@qom/kernel';

/** The names of the keys, which are those of QMP's `QKeyCode`, in its order. */
// prettier-ignore
export const KEY_NAMES = [
  'unmapped', 'shift', 'shift_r', 'alt', 'alt_r', 'ctrl', 'ctrl_r', 'menu', 'esc', '1', '2', '3',
  '4', '5', '6', '7', '8', '9', '0', 'minus', 'equal', 'backspace', 'tab', 'q', 'w', 'e', 'r', 't',
  'y', 'u', 'i', 'o', 'p', 'bracket_left', 'bracket_right', 'ret', 'a', 's', 'd', 'f', 'g', 'h',
  'j', 'k', 'l', 'semicolon', 'apostrophe', 'grave_accent', 'backslash', 'z', 'x', 'c', 'v', 'b',
  'n', 'm', 'comma', 'dot', 'slash', 'asterisk', 'spc', 'caps_lock', 'f1', 'f2', 'f3', 'f4', 'f5',
  'f6', 'f7', 'f8', 'f9', 'f10', 'num_lock', 'scroll_lock', 'kp_divide', 'kp_multiply',
  'kp_subtract', 'kp_add', 'kp_enter', 'kp_decimal', 'sysrq', 'kp_0', 'kp_1', 'kp_2', 'kp_3',
  'kp_4', 'kp_5', 'kp_6', 'kp_7', 'kp_8', 'kp_9', 'less', 'f11', 'f12', 'print', 'home', 'pgup',
  'pgdn', 'end', 'left', 'up', 'down', 'right', 'insert', 'delete', 'stop', 'again', 'props',
  'undo', 'front', 'copy', 'open', 'paste', 'find', 'cut', 'lf', 'help', 'meta_l', 'meta_r',
  'compose', 'pause', 'ro', 'hiragana', 'henkan', 'yen', 'muhenkan', 'katakanahiragana', 'kp_comma',
  'kp_equals', 'power', 'sleep', 'wake', 'audionext', 'audioprev', 'audiostop', 'audioplay',
  'audiomute', 'volumeup', 'volumedown', 'mediaselect', 'mail', 'calculator', 'computer', 'ac_home',
  'ac_back', 'ac_forward', 'ac_refresh', 'ac_bookmarks', 'lang1', 'lang2',
] as const;

/** The name of a key. */
export type KeyName = (typeof KEY_NAMES)[number];

/**
 * A key, by name or by number. The number is its make code in scan code set 1, plus 0x80 if that code
 * follows 0xe0. A number that no key has stands for `unmapped`, which sends nothing.
 */
export type Key = KeyName | number;

/** A device that the host can type on. An unknown key name throws `unknown-key`, and nothing is typed. */
export interface Keyboard {
  /** Presses a key at once. Pressing it again repeats it, as holding it would. */
  keyDown(key: Key): void;
  /** Releases a key at once. */
  keyUp(key: Key): void;
  /**
   * Presses keys in order and releases them in reverse, as QMP's `send-key` does. Each press and release is
   * followed by `holdTime` nanoseconds of virtual time: 10 ms if it is left out or zero. The first press is
   * immediate unless an earlier chord is still under way. What is still to come is saved in snapshots.
   * A chord that the backlog has no room for throws `keyboard-busy`, and none of it is typed.
   */
  sendKeys(keys: readonly Key[], holdTime?: number): void;
}

/** The run-time token of the interface. */
export const Keyboard = defineInterface<Keyboard>({
  name: 'keyboard',
  description: 'Takes key presses from the host',
  methods: ['keyDown', 'keyUp', 'sendKeys'],
});
