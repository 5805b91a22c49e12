// Fills a database and a cache folder directly, in the real formats: a million uploads would take an hour.
// Files are numbered from 0, and everything about one follows from its number, here and in SQL alike.
import { createHash, randomUUID } from 'node:crypto';
import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import { copyNameOf, startNode } from '../harness/blobfarm.js';
import { MiB } from '../harness/sizes.js';

/** Knuth's multiplier scatters the keys over their indexes, as random ones would be. */
const SCATTER = 2_654_435_761;
const FIRST_SECOND = Date.UTC(2024, 0, 1) / 1000;

const ENGINES = {
  sqlite: {
    hex: (number, digits) => `printf('%0${digits}x', ${number})`,
    date: (seconds) => `strftime('%Y-%m-%dT%H:%M:%fZ', ${seconds}, 'unixepoch')`,
    guid: (text) => text,
    numbers: (count) => `
      (WITH RECURSIVE Counted(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM Counted LIMIT ${count})
       SELECT n FROM Counted)`,
    indexes: `SELECT name, sql AS definition FROM sqlite_schema WHERE type = 'index' AND sql IS NOT NULL`,
    run: (database, samples, script) =>
      database.withConnection((connection) => {
        connection.exec(`
          PRAGMA foreign_keys = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -1000000;
          CREATE TABLE Samples (Number INTEGER PRIMARY KEY, Size INTEGER, Sha256 TEXT, Bytes BLOB); BEGIN`);
        const insert = connection.prepare('INSERT INTO Samples VALUES (?, ?, ?, ?)');
        for (const sample of samples) insert.run(sample);
        connection.exec(`${script}; COMMIT`);
      }),
  },
  postgres: {
    hex: (number, digits) => `lpad(to_hex(${number}), ${digits}, '0')`,
    date: (seconds) => `to_timestamp(${seconds})`,
    guid: (text) => `(${text})::uuid`,
    numbers: (count) => `generate_series(0::bigint, ${count - 1}) AS n`,
    indexes: `
      SELECT indexrelid::regclass AS name, pg_get_indexdef(indexrelid) AS definition FROM pg_index
      WHERE NOT indisprimary AND indrelid::regclass::text LIKE 'blobfarm%'`,
    async run(database, samples, script) {
      await database.query(
        `CREATE TABLE Samples AS SELECT * FROM unnest($1::int[], $2::int[], $3::text[], $4::bytea[])
         AS Given (Number, Size, Sha256, Bytes)`,
        samples[0].map((_, column) => samples.map((sample) => sample[column])),
      );
      // As a replica, the session skips the foreign key's look-up for each row.
      await database.query(`ANALYZE Samples; SET session_replication_role = replica; ${script}`);
      await database.query('VACUUM ANALYZE');
    },
  },
};

function insertsOf({ hex, date, guid, numbers }, count, sampleCount, isEarlierRelease) {
  const scattered = hex(`n * ${SCATTER} % ${2 ** 32}`, 8);
  const fileGuid = guid(`${scattered} || '-0000-4000-8000-' || ${hex('n', 12)}`);
  const [version, modified] = [hex('n', 28), date(`${FIRST_SECOND} + n`)];
  const name = `${scattered} || '.jpg'`;
  // Without the mark of today's keys, a node would spend the run rewriting them.
  const key = isEarlierRelease ? name : `'K' || ${name}`;
  const source = `FROM ${numbers(count)} CROSS JOIN Samples WHERE Number = n % ${sampleCount}`;
  return [
    `INSERT INTO BlobfarmContents (ContentId, FileGuid, State, TouchedDate)
     SELECT ${version}, ${fileGuid}, 'published', ${modified} FROM ${numbers(count)}`,
    `INSERT INTO BlobfarmChunks (ContentId, ChunkIndex, Bytes) SELECT ${version}, 0, Bytes ${source}`,
    `INSERT INTO BlobfarmFiles (
       FileGuid, Name, FoldedName, ContentType, MediaType, Size, NumberOfChunks, ChunkSize, Sha256,
       FirstModifiedDate, LastModifiedDate, Version, ContentId, IsPrivate, SharesSecond)
     SELECT ${fileGuid}, ${name}, ${key}, 'image/jpeg', 'image/jpeg', Size, 1, ${MiB}, Sha256,
       ${modified}, ${modified}, ${version}, ${version}, false, false ${source}`,
    `UPDATE BlobfarmCounts SET Files = Files + ${count} WHERE Slot = 0`,
  ];
}

/** Stores `count` files that take their bytes from `bodies` (1 MiB at most) in turn. Gives `fileAt(number)`. */
export async function seedDatabase(scope, database, count, bodies, program) {
  // A node makes the tables, in its release's schema.
  await (await startNode(scope, database, { program })).stop();

  const engine = ENGINES[database.engine];
  const sha256Of = (body) => createHash('sha256').update(body).digest('hex');
  const samples = bodies.map((body, number) => [number, body.length, sha256Of(body), body]);
  const indexes = await database.query(engine.indexes);
  const script = [
    ...indexes.map(({ name }) => `DROP INDEX ${name}`),
    ...insertsOf(engine, count, samples.length, program !== undefined),
    ...indexes.map(({ definition }) => definition),
    'DROP TABLE Samples',
  ];
  await engine.run(database, samples, script.join(';\n'));
  await database.settle();

  const hex = (number, digits) => number.toString(16).padStart(digits, '0');
  return (number) => ({
    fileGuid: `${hex(Math.imul(number, SCATTER) >>> 0, 8)}-0000-4000-8000-${hex(number, 12)}`,
    version: hex(number, 28),
    modified: FIRST_SECOND + number,
    body: bodies[number % bodies.length],
  });
}

/** A cache folder with a copy of each file. */
export async function seedFolder(scope, files) {
  const folder = scope.folder('cache');
  for (const [index, file] of files.entries()) {
    // So that Ctrl-C is heard.
    if (index % 1000 === 0) await breathe();
    const path = join(folder, copyNameOf(file));
    writeFileSync(path, file.body);
    utimesSync(path, file.modified, file.modified);
  }
  return folder;
}

const TWIN_COLUMNS = `
  Name, FoldedName, ContentType, MediaType, Size, NumberOfChunks, ChunkSize, Sha256, FirstModifiedDate,
  LastModifiedDate, Version, ContentId, IsPrivate, SharesSecond`;

/** Files that differ in nothing but their FileGuids. A node reads and caches each apart, but the database stays small. */
export async function seedTwins(database, { fileGuid }, count) {
  const { hex, guid, numbers } = ENGINES[database.engine];
  const prefix = randomUUID().slice(0, -12);
  const twins = await database.query(`
    INSERT INTO BlobfarmFiles (FileGuid, ${TWIN_COLUMNS})
    SELECT ${guid(`'${prefix}' || ${hex('n', 12)}`)}, ${TWIN_COLUMNS} FROM ${numbers(count)} CROSS JOIN BlobfarmFiles
    WHERE FileGuid = '${fileGuid}' RETURNING FileGuid AS guid`);
  return twins.map((twin) => ({ fileGuid: twin.guid }));
}

/** Twins of a file, spread evenly over the folders `000/` to `999/` of its bucket. */
export async function seedPaths(database, { fileGuid, bucket }, count) {
  const { hex, guid, numbers } = ENGINES[database.engine];
  const twin = guid(`'${randomUUID().slice(0, -12)}' || ${hex('n', 12)}`);
  const path = `substr(CAST(1000 + n * 1000 / ${count} AS text), 2) || '/' || ${hex('n', 8)} || '.jpg'`;
  await database.query(`
    INSERT INTO BlobfarmFiles (FileGuid, Bucket, Path, ${TWIN_COLUMNS})
    SELECT ${twin}, Bucket, ${path}, ${TWIN_COLUMNS}
    FROM (SELECT * FROM BlobfarmFiles WHERE FileGuid = '${fileGuid}' LIMIT 1) AS Original CROSS JOIN ${numbers(count)}`);
  await database.query(`
    INSERT INTO BlobfarmPaths (Bucket, Path, FileGuid) SELECT '${bucket}', ${path}, ${twin} FROM ${numbers(count)}`);
  await database.query('ANALYZE');
  await database.settle();
}
