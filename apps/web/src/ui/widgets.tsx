// Small parts that several panes share.
import { useSignal } from '@preact/signals';
import type { ComponentChildren, ComponentType } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { shortPath } from '../common/format.js';
import { inspect } from './state.js';

const ICONS = {
  play: 'M5 3l8 5-8 5z',
  pause: 'M5.5 3v10M10.5 3v10',
  step: 'M3.5 3.5L10 8l-6.5 4.5zM12.5 3v10',
  reset: 'M3 8a5 5 0 1 0 1.6-3.7M3 2v3h3',
  setup: 'M2 4.5h12M2 11.5h12M6 2.5v4M10.5 9.5v4',
  download: 'M8 2v8M4.5 7L8 10.5 11.5 7M3 13.5h10',
  upload: 'M8 11V3M4.5 6L8 2.5 11.5 6M3 13.5h10',
  theme: 'M8 2a6 6 0 1 0 6 6.5A4.5 4.5 0 0 1 8 2z',
  code: 'M5.5 4.5L2 8l3.5 3.5M10.5 4.5L14 8l-3.5 3.5',
  close: 'M4 4l8 8M12 4l-8 8',
  chevron: 'M6 4l4 4-4 4',
  wave: 'M1.5 11.5h4v-7h5v7h4',
  check: 'M3 8.5l3.5 3.5L13 4.5',
  plug: 'M6 1.5v3M10 1.5v3M4 4.5h8V7a4 4 0 0 1-8 0zM8 11v3.5',
  terminal: 'M3 4.5L6.5 8 3 11.5M8.5 12H13',
  tree: 'M4 2v10h4M4 7h4M10 7h3M10 12h3M6 2.5h7',
  chip: 'M4.5 4.5h7v7h-7zM6.5 2v2.5M9.5 2v2.5M6.5 11.5V14M9.5 11.5V14M2 6.5h2.5M2 9.5h2.5M11.5 6.5H14M11.5 9.5H14',
} as const;

type IconName = keyof typeof ICONS;

export function Icon({ name }: { name: IconName }): ComponentChildren {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

interface ButtonProps {
  icon?: IconName;
  label: string;
  /** Whether the label is only for screen readers and the tooltip: always, or where there is little room. */
  terse?: 'always' | 'narrow';
  primary?: boolean;
  disabled?: boolean;
  pressed?: boolean;
  hint?: string;
  onClick(): void;
}

export function Button({
  icon,
  label,
  terse,
  primary,
  disabled,
  pressed,
  hint,
  onClick,
}: ButtonProps): ComponentChildren {
  return (
    <button
      type="button"
      class={primary ? 'button primary' : 'button'}
      title={hint ?? (terse && label)}
      disabled={disabled}
      aria-pressed={pressed}
      onClick={onClick}
    >
      {icon && <Icon name={icon} />}
      <span class={terse && `terse-${terse}`}>{label}</span>
    </button>
  );
}

interface TabsProps<Name extends string> {
  label: string;
  tabs: Readonly<Record<Name, ComponentChildren>>;
  current: Name;
  onChoose(name: Name): void;
}

/** A row of tabs. The panel of each has the id `panel-NAME`. */
export function Tabs<Name extends string>({
  label,
  tabs,
  current,
  onChoose,
}: TabsProps<Name>): ComponentChildren {
  const names = Object.keys(tabs) as Name[];
  function onKeyDown(event: KeyboardEvent) {
    const at = names.indexOf(current);
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    const name = names.at(to % names.length)!;
    onChoose(name);
    document.getElementById(`tab-${name}`)!.focus();
  }
  return (
    <div class="tabs" role="tablist" aria-label={label} onKeyDown={onKeyDown}>
      {names.map((name) => (
        <button
          key={name}
          id={`tab-${name}`}
          role="tab"
          aria-selected={name === current}
          aria-controls={`panel-${name}`}
          tabIndex={name === current ? 0 : -1}
          onClick={() => onChoose(name)}
        >
          {tabs[name]}
        </button>
      ))}
    </div>
  );
}

export function TabPanel(props: {
  name: string;
  current: string;
  children: ComponentChildren;
}): ComponentChildren {
  const { name, current, children } = props;
  return (
    <div
      class="tab-panel"
      role="tabpanel"
      id={`panel-${name}`}
      aria-labelledby={`tab-${name}`}
      hidden={name !== current}
    >
      {children}
    </div>
  );
}

/** An area that scrolls, also by keyboard. With `follows`, it stays at its end unless the user has left that. */
export function Scroller(props: {
  label: string;
  follows?: boolean;
  children: ComponentChildren;
}): ComponentChildren {
  const element = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  useLayoutEffect(() => {
    if (props.follows && isAtEnd.current) element.current!.scrollTop = element.current!.scrollHeight;
  });
  function onScroll() {
    const { scrollHeight, scrollTop, clientHeight } = element.current!;
    isAtEnd.current = scrollHeight - scrollTop - clientHeight < 24;
  }
  return (
    <div
      class="scroller"
      role="group"
      aria-label={props.label}
      tabIndex={0}
      ref={element}
      onScroll={onScroll}
    >
      {props.children}
    </div>
  );
}

/** A path that opens its object in the inspector. */
export function PathLink({
  path,
  text = shortPath(path),
}: {
  path: string;
  text?: string;
}): ComponentChildren {
  return (
    <button type="button" class="link" title={path} onClick={() => inspect(path)}>
      {text}
    </button>
  );
}

/** A line's id, which opens its device in the inspector. */
export const LineLink = ({ id }: { id: string }): ComponentChildren => (
  <PathLink path={id.slice(0, id.lastIndexOf('/'))} text={shortPath(id)} />
);

export const Lamp = ({ level }: { level: boolean }): ComponentChildren => (
  <span
    class={level ? 'lamp lit' : 'lamp'}
    role="img"
    aria-label={level ? 'high' : 'low'}
    title={level ? 'high' : 'low'}
  />
);

/** Lights up its parent for a moment whenever `token` changes. */
export function Flash({ token }: { token: string | number }): ComponentChildren {
  const seen = useRef({ token, count: 0 }).current;
  if (seen.token !== token) Object.assign(seen, { token, count: seen.count + 1 });
  return seen.count > 0 ? <span key={seen.count} class="flash" /> : null;
}

/** A component whose code is fetched when it is first shown. */
export function later(load: () => Promise<ComponentType>): ComponentType {
  let Loaded: ComponentType | undefined;
  return function Later() {
    const outcome = useSignal<'waiting' | 'loaded' | 'failed'>('waiting');
    useEffect(() => {
      load().then(
        (component) => ([Loaded, outcome.value] = [component, 'loaded']),
        () => (outcome.value = 'failed'),
      );
    }, []);
    const hasFailed = outcome.value === 'failed';
    if (Loaded) return <Loaded />;
    return <p class="empty">{hasFailed ? 'This part could not be loaded. Reload the page.' : 'Loading…'}</p>;
  };
}
