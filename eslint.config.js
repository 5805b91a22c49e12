import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports point down this list, never up. */
const layers = ['cli', 'library', 'node', 'http', 'protocol', 'images', 'farm', 'cache', 'store', 'blob'];
const drivers = ['better-sqlite3', 'pg', 'pg-copy-streams', 'mssql', 'tedious'];

function importRules(layer, { mayImportDrivers = false } = {}) {
  const above = layers.slice(0, layers.indexOf(layer)).map((name) => `**/${name}/**`);
  if (layer !== 'cli' && layer !== 'library') above.push('../server.js', '../index.js');
  const packages = [...(layer === 'http' ? [] : ['express']), ...(mayImportDrivers ? [] : drivers)];
  const patterns = above.length > 0 ? [{ group: above, message: 'Imports point down the layers.' }] : [];
  return { 'no-restricted-imports': ['error', { paths: packages, patterns }] };
}

export default defineConfig(
  { ignores: ['dist', 'data'] },
  js.configs.recommended,
  { ignores: ['public/**'], languageOptions: { globals: globals.node } },
  { files: ['public/**', 'test/browser/**'], languageOptions: { globals: globals.browser } },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  layers.map((layer) => ({ files: [`src/${layer}/**`], rules: importRules(layer) })),
  { files: ['src/store/dialects/**'], rules: importRules('store', { mayImportDrivers: true }) },
  {
    files: ['src/**'],
    ignores: ['src/cli/**'],
    rules: {
      'no-restricted-properties': [
        'error',
        { object: 'process', property: 'env' },
        { object: 'process', property: 'argv' },
      ],
    },
  },
);
