% Five runs of plain_jaya on the 8-bus, saved for docr to rank:
%
%   docr export 8bus eight_bus.m
%   octave run_plain_jaya.m
%   docr compare 8bus --methods jaya,ojaya --runs 5 --evaluations 10000 --runs-from runs.csv

p = eight_bus();
seeds = 0:4;
X = zeros(numel(seeds), numel(p.lower));
for k = 1:numel(seeds)
  [X(k, :), evaluations] = plain_jaya(p, seeds(k), 50, 199);
  [objective, violation] = p.evaluate(X(k, :));
  fprintf('seed %d: %.6f s, violation %g\n', seeds(k), objective, violation);
end
fprintf('optimum: %.6f s\n', p.optimum);
p.write_runs('runs.csv', 'plain-jaya', seeds, X, evaluations);
