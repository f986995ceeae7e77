import type { ComponentChildren } from 'preact';
import { hex } from '../common/format.js';
import type { BitField, RegisterReading } from '../common/model.js';
import { Flash } from './widgets.js';

/** A wide field gets more room, up to that of so many bits. */
const WIDEST = 8;

function Field({ field }: { field: BitField }) {
  const { name, bit, width, value, access, description, changes } = field;
  const bits = width > 1 ? `${bit + width - 1}:${bit}` : String(bit);
  const about = [`${name ?? 'No field'}, bit ${bits}`, access, description].filter(Boolean).join('\n');
  const classes = ['field', name === undefined && 'gap', value !== '0' && 'set'].filter(Boolean).join(' ');
  return (
    <li class={classes} style={{ flexGrow: name ? Math.min(width, WIDEST) : 1 }} title={about}>
      <Flash token={changes} />
      <span class="field-name">{name ?? '–'}</span> <span class="field-bits">{bits}</span>{' '}
      <span class="field-value">{name === undefined && value === '0' ? '' : value}</span>
    </li>
  );
}

/** A register as its datasheet would draw it: named fields, from the highest bit down. */
export function Register({ register }: { register: RegisterReading }): ComponentChildren {
  const { name, offset, value, description, fields } = register;
  const isPlain = fields.length === 1 && fields[0].name === 'value';
  return (
    <div class="register" role="group" aria-label={`Register ${name}`}>
      <div class="register-head">
        <span class="name">{name}</span>
        {offset !== undefined && <span class="mono muted">+{hex(offset)}</span>}
        <span class="description" title={description}>
          {description}
        </span>
        <span class="value">
          <Flash token={fields.reduce((sum, { changes }) => sum + changes, 0)} />
          {value}
        </span>
      </div>
      {!isPlain && (
        <ul class="fields">
          {fields.map((field) => (
            <Field key={field.bit} field={field} />
          ))}
        </ul>
      )}
    </div>
  );
}
