import { useSignal, useSignalEffect } from '@preact/signals';
import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { TreeNode } from '../common/model.js';
import { inspect, picture, selected } from './state.js';
import { Icon } from './widgets.js';

const parentOf = (path: string): string => path.slice(0, path.lastIndexOf('/'));
const ancestorsOf = (path: string): string[] =>
  parentOf(path) ? [parentOf(path), ...ancestorsOf(parentOf(path))] : [];

/** The composition tree. The arrow keys move in it, and the inspector follows. */
export function Tree(): ComponentChildren {
  const list = useRef<HTMLUListElement>(null);
  const open = useSignal<ReadonlySet<string>>(new Set(['/machine']));
  useSignalEffect(() => void (open.value = new Set([...open.peek(), ...ancestorsOf(selected.value)])));
  const nodes = (picture.tree.value ?? []).filter(({ path }) =>
    ancestorsOf(path).every((each) => open.value.has(each)),
  );
  const at = nodes.findIndex(({ path }) => path === selected.value);

  useLayoutEffect(() => {
    const item = list.current!.children[at] as HTMLElement | undefined;
    item?.scrollIntoView({ block: 'nearest' });
    if (list.current!.contains(document.activeElement)) item?.focus();
  }, [at]);

  function toggle({ path }: TreeNode) {
    const paths = new Set(open.value);
    if (!paths.delete(path)) paths.add(path);
    open.value = paths;
  }
  function onKeyDown(event: KeyboardEvent, node: TreeNode, index: number) {
    const { key } = event;
    const isOpen = node.hasChildren && open.value.has(node.path);
    const to = { ArrowUp: index - 1, ArrowDown: index + 1, Home: 0, End: nodes.length - 1 }[key];
    if (to !== undefined) selected.value = (nodes[to] ?? node).path;
    else if (key === (isOpen ? 'ArrowLeft' : 'ArrowRight') && node.hasChildren) toggle(node);
    else if (key === 'ArrowRight' && isOpen) selected.value = nodes[index + 1].path;
    else if (key === 'ArrowLeft') selected.value = parentOf(node.path) || node.path;
    else if (key === 'Enter' || key === ' ') inspect(node.path);
    else return;
    event.preventDefault();
  }

  return (
    <section class="pane tree" aria-labelledby="tree-title">
      <h2 class="pane-title" id="tree-title">
        Objects
      </h2>
      <ul role="tree" aria-labelledby="tree-title" aria-busy={nodes.length === 0} ref={list}>
        {nodes.map((node, index) => (
          <li
            key={node.path}
            role="treeitem"
            class={node.kind}
            style={{ '--depth': node.depth }}
            title={`${node.path} (${node.type})`}
            aria-level={node.depth + 1}
            aria-selected={index === at}
            aria-expanded={node.hasChildren ? open.value.has(node.path) : undefined}
            tabIndex={index === Math.max(at, 0) ? 0 : -1}
            onClick={() => inspect(node.path)}
            onKeyDown={(event) => onKeyDown(event, node, index)}
          >
            <span
              class="twisty"
              onClick={(event) => node.hasChildren && (event.stopPropagation(), toggle(node))}
            >
              {node.hasChildren && <Icon name="chevron" />}
            </span>
            <span class="name">{node.name}</span> <span class="type">{node.type}</span>
          </li>
        ))}
      </ul>
    </section>
  );
}
