import { readdirSync } from 'node:fs';
import { relative } from 'node:path';
import { Comment, Converter, ReflectionKind, TypeScript as ts } from 'typedoc';

/** The source of each entry point, and the name that it is imported by. */
const entries = {
  ...Object.fromEntries(
    readdirSync('packages').map((name) => [`packages/${name}/src/index.ts`, `@qom/${name}`]),
  ),
  'packages/devices/src/chips/index.ts': '@qom/devices/chips',
  'packages/devices/src/testing/index.ts': '@qom/devices/testing',
  'packages/virtio/src/testing/index.ts': '@qom/virtio/testing',
  'apps/machine/src/index.ts': '@qom/machine',
  'apps/machine/src/board-file/index.ts': '@qom/machine/board-file',
};

function nameModulesAsImported(app) {
  app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, reflection) => {
    if (!reflection.kindOf(ReflectionKind.Module)) return;
    const { fileName } = context.getSymbolFromReflection(reflection).valueDeclaration;
    reflection.name = entries[relative('.', fileName).replaceAll('\\', '/')];
  });
}

const membersOf = (node) =>
  node && ts.isObjectLiteralExpression(node) ? node.properties.filter(ts.isPropertyAssignment) : [];
const valueIn = (node, name) => membersOf(node).find((member) => member.name.text === name)?.initializer;

/** What the declaration of one field says of it. */
function descriptionIn(node) {
  const alias = valueIn(node, 'alias');
  if (alias) return `The same as ${alias.text}`;
  const text = valueIn(node, 'description') ?? node;
  return text && ts.isStringLiteralLike(text) ? text.text : undefined;
}

/** For a field that a helper declares, the helper's argument `description`. */
function descriptionPassed(checker, node) {
  if (!node || !ts.isCallExpression(node)) return undefined;
  const index = checker.getResolvedSignature(node).parameters.findIndex(({ name }) => name === 'description');
  return descriptionIn(node.arguments[index]);
}

/** The description that a class, or one of its ancestors, declares for a field. */
function declaredDescription(checker, symbol, field) {
  const base = symbol?.valueDeclaration?.heritageClauses?.[0].types[0].expression;
  if (!base) return undefined;
  const [parent, declaration] = ts.isCallExpression(base) ? base.arguments : [base];
  for (const group of membersOf(declaration)) {
    const text = descriptionIn(valueIn(group.initializer, field));
    if (text) return text;
  }
  // A call with no declaration, such as overPci(Device), gives a class whose instances name their base.
  const isMade = ts.isCallExpression(base) && !declaration;
  const type = isMade
    ? checker.getTypeAtLocation(base).getConstructSignatures()[0].getReturnType().types?.[0]
    : checker.getTypeAtLocation(parent);
  return declaredDescription(checker, type?.symbol, field);
}

/** The handlers that registers with offsets give a region are not written anywhere. */
function readyHandlerDescription(symbol) {
  const generated = /^(read|write)([A-Z]|$)/.test(symbol?.name) && !symbol.declarations?.length;
  return generated ? "Serves the region's declared registers" : undefined;
}

/** A field that comes from a declaration has no place for a comment, so its description serves as one. */
function documentDeclaredFields(app) {
  app.converter.on(Converter.EVENT_CREATE_DECLARATION, (context, reflection) => {
    if (!reflection.kindOf(ReflectionKind.Property) || reflection.comment) return;
    let owner = reflection.parent;
    while (owner && !owner.kindOf(ReflectionKind.Class)) owner = owner.parent;
    if (!owner) return;
    const symbol = context.getSymbolFromReflection(reflection);
    const initializer = symbol?.declarations?.[0]?.initializer;
    const text =
      declaredDescription(context.checker, context.getSymbolFromReflection(owner), reflection.name) ??
      descriptionIn(initializer) ??
      descriptionPassed(context.checker, initializer) ??
      readyHandlerDescription(symbol);
    if (text) reflection.comment = new Comment([{ kind: 'text', text: `${text}.` }]);
  });
}

/** The members of a type with no name are covered by the comment of whatever has that type. */
function excuseAnonymousTypes(app) {
  app.converter.on(Converter.EVENT_RESOLVE, (_context, reflection) => {
    const isExcused =
      reflection.kindOf(ReflectionKind.Property) && reflection.parent.kindOf(ReflectionKind.TypeLiteral);
    if (isExcused) reflection.comment ??= new Comment([{ kind: 'text', text: ' ' }]);
  });
}

export default {
  name: 'QOM for TypeScript',
  entryPoints: Object.keys(entries),
  tsconfig: 'tsconfig.portable.json',
  plugin: [nameModulesAsImported, documentDeclaredFields, excuseAnonymousTypes],
  out: 'docs/api',
  readme: 'none',
  disableSources: true,
  excludeInternal: true,
  // `pnpm typecheck` does that.
  skipErrorChecking: true,
  validation: { notDocumented: true, notExported: true, invalidLink: true },
  // By default only the root package's own symbols are looked at, and it has next to none.
  packagesRequiringDocumentation: ['qom', ...Object.values(entries)],
  treatWarningsAsErrors: true,
};
