import { join, relative } from 'node:path';
import ts from 'typescript';
import { ROOT } from './workspace.js';

/** Compiler options as a tsconfig.json spells them. */
export type Options = Readonly<Record<string, unknown>>;

/** A compiler error. `line` counts from 1. */
export interface CompileError {
  readonly file: string;
  readonly line: number;
  readonly message: string;
}

const STRICT: Options = {
  strict: true,
  target: 'es2022',
  noImplicitOverride: true,
  verbatimModuleSyntax: true,
  skipLibCheck: false,
  allowJs: true,
  declaration: true,
  emitDeclarationOnly: true,
  typeRoots: [join(ROOT, 'node_modules/@types')],
};

/** The settings of a strict project for Node. */
export const NODENEXT: Options = { ...STRICT, module: 'nodenext', lib: ['es2022'], types: ['node'] };

/** The settings of a strict project for a browser. */
export const BUNDLER: Options = {
  ...STRICT,
  module: 'esnext',
  moduleResolution: 'bundler',
  lib: ['es2022', 'dom'],
  types: [],
};

/** Settings that read the packages from their source, so that no declarations need to be built. */
export function fromSource(): Options {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const paths = Object.entries<string[]>(config.compilerOptions.paths);
  return {
    ...NODENEXT,
    lib: ['es2023', 'esnext.disposable', 'dom'],
    declaration: false,
    emitDeclarationOnly: false,
    noEmit: true,
    resolveJsonModule: true,
    paths: Object.fromEntries(paths.map(([name, [target]]) => [name, [join(ROOT, target)]])),
  };
}

/** The standard library and Node's types take most of the time to parse, and never change. */
const libraries = new Map<string, ts.SourceFile | undefined>();

function cachingHost(options: ts.CompilerOptions): ts.CompilerHost {
  const host = ts.createCompilerHost(options);
  const { getSourceFile } = host;
  host.getSourceFile = (name, ...rest) => {
    if (!name.startsWith(join(ROOT, 'node_modules'))) return getSourceFile(name, ...rest);
    const key = `${options.module} ${name}`;
    if (!libraries.has(key)) libraries.set(key, getSourceFile(name, ...rest));
    return libraries.get(key);
  };
  return host;
}

function describe({ file, start, messageText }: ts.Diagnostic): CompileError {
  return {
    file: file?.fileName ?? 'tsconfig.json',
    line: file ? file.getLineAndCharacterOfPosition(start ?? 0).line + 1 : 1,
    message: ts.flattenDiagnosticMessageText(messageText, '\n'),
  };
}

/** Reads files, and all that they import. Paths in `settings` are from `project`. */
export function programOf(project: string, files: readonly string[], settings: Options): ts.Program {
  const { options, errors } = ts.convertCompilerOptionsFromJson(settings, project);
  return ts.createProgram(files, options, cachingHost(options), undefined, errors);
}

/**
 * Type-checks files in one run of the compiler. It reports on all the TypeScript that they reach inside
 * `project`, installed declarations included, and on what keeps their own declarations from being emitted.
 */
export function typeCheck(project: string, files: readonly string[], settings: Options): CompileError[] {
  const program = programOf(project, files, settings);
  const own = program
    .getSourceFiles()
    .filter(({ fileName }) => !relative(project, fileName).startsWith('..') && /\.[cm]?ts$/.test(fileName));
  return [
    ...program.getConfigFileParsingDiagnostics(),
    ...program.getOptionsDiagnostics(),
    ...own.flatMap((file) => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
      ...(settings.declaration ? program.getDeclarationDiagnostics(file) : []),
    ]),
  ].map(describe);
}

/** Removes the types from a module, with the class fields that a user's default settings give. */
export function toJavaScript(source: string): string {
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 };
  return ts.transpileModule(source, { compilerOptions }).outputText;
}
